"""The states that circuits start from, and those that they leave."""
