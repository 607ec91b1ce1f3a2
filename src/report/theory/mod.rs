//! Renders the results of the theoretical tests.
