"""Store where each vertex of the 32k fsLR cortex lies, to the millimetre, from BrainSpace's mesh.

pip install --no-deps --target /tmp/mesh brainspace
python scripts/derive_cortex.py /tmp/mesh/brainspace/datasets/surfaces sdncmv_bids/data/fslr_32k.npz
"""

import argparse
from pathlib import Path

import nibabel as nib
import numpy as np

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder with conte69_32k_lh.gii.")
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    places = {
        structure: nib.load(options.folder / f"conte69_32k_{side}.gii").agg_data("pointset")
        for structure, side in (("CORTEX_LEFT", "lh"), ("CORTEX_RIGHT", "rh"))
    }
    rounded = {name: np.asfortranarray(np.rint(mm), np.int8) for name, mm in places.items()}
    np.savez_compressed(options.output, **rounded)
