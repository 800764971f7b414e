"""The tree that splits packets and bytes together."""
