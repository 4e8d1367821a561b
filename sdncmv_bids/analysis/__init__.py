"""A whole group analysis, on arrays: `analyse(edges, design, recipe) -> GroupResult`."""
