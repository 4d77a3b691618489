"""What makes `RowScoringPolicy` quick: only the legal rows are stored, moved and computed."""
