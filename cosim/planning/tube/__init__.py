"""The tube around a plan: its gain, its measured margins, and the paper's invariant set."""
