"""The methods of Özyurt and Aksen."""
