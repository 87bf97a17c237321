"""What users rely on: the recorded interface, and files as a release stored them.

Never edit or remake the stored files. A new format gets a folder of its own beside ``format_1``.
"""
