"""Tables about people, turned into a study's design."""
