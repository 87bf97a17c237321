"""Running a study: where, until when, and what is done if a process dies or a fit will not end.

    runner -> venues (this process, local workers, a cluster) -> pool -> worker -> serve

A fit runs in a child process that does one thing at a time and reports each step. Its parent thus
knows which fit was under way when the child died, and can stop it whatever code it is in. A
cluster's workers keep such children too, so failures are handled alike everywhere.
"""
