"""Editing mills, contact media and tube types."""
