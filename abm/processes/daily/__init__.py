"""The daily margin cycle, from market moves to close-out."""
