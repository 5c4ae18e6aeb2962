"""What CCPs do when members and clients default."""
