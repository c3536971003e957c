"""The pages that take an upload to the register: its dry run, the form that makes its mapping, and saved mappings."""
