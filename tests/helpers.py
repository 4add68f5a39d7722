from pathlib import Path

import pandas as pd
from hypothesis import strategies as st

ROOT = Path(__file__).resolve().parents[1]
seeds = st.integers(0, 2**31 - 1)


def arcs(sites, customers, **matrices):
    pairs = [(site, customer) for site in sites for customer in customers]
    frame = pd.DataFrame(pairs, columns=["site", "customer"])
    return frame.assign(**{name: matrix.ravel() for name, matrix in matrices.items()})


def save_tables(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder
