"""What both sides know about keys: which commands there are, and how deadlines are stored."""
