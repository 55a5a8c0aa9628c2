"""What the source and the panel say to each other, decoded from captures of AUX and DDC."""
