"""Files that are not BIDS: what C-PAC, DPABI, AFNI, CONN, FSL, MATLAB and NumPy save."""
