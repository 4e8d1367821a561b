"""`python -m sdncmv_bids` is `sdncmv-bids`."""

from sdncmv_bids.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
