"""What users may set, with defaults and checks."""
