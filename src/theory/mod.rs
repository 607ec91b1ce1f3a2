//! Theoretical tests: exact answers about a whole period.
