"""Download the few TemplateFlow files that the app can use. It works without them too."""

from templateflow import api

try:
    for template in ("MNI152NLin2009cAsym", "MNI152NLin6Asym"):
        for suffix in ("mask", "T1w"):
            api.get(template, resolution=2, desc="brain", suffix=suffix)
except (OSError, RuntimeError) as error:
    print(f"TemplateFlow is out of reach ({type(error).__name__}), so its images are left out.")
