"""The user's statement as plain values, and the interfaces between the layers. Internal: import from relibayes."""
