from rlp.cli import main

main()
