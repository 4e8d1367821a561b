"""The paper's scenarios and the demo cohort."""
