"""The sections that follow page one. Each function takes a `SolvedStudy` and yields sections."""
