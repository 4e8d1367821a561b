"""Exit with 1 unless two output folders hold the same tables, to five decimals."""

import sys
from pathlib import Path

import pandas as pd


def load(path):
    table = pd.read_csv(path, sep="\t")
    # Rows that tie may swap when a last digit differs between builds of a kernel.
    keys = [name for name in ("node_a", "node_b", "module_a", "module_b") if name in table]
    return table.sort_values(keys, ignore_index=True) if keys else table


def main(first, second):
    names = [
        sorted(path.relative_to(root) for path in root.rglob("*.tsv")) for root in (first, second)
    ]
    assert names[0] == names[1], set(names[0]) ^ set(names[1])
    assert Path("group/main/diagnoses.tsv") in names[0]
    for name in names[0]:
        pd.testing.assert_frame_equal(
            load(first / name), load(second / name), atol=1e-5, rtol=1e-4, obj=str(name)
        )
    identical = sum(
        (first / name).read_bytes() == (second / name).read_bytes() for name in names[0]
    )
    print(f"{second.name}: {len(names[0])} tables agree with {first.name}, {identical} to the byte")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
