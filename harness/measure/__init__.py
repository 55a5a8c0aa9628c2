"""What the fixtures measure with: each module turns a bench into readings for one topic."""
