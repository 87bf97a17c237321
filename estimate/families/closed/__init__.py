"""Populations that are closed during a *session* of surveys (Otis and others 1978; Huggins 1989).

A closed model has one session, whose surveys are the occasions. In the robust design (Pollock
1982; Kendall, Nichols and Hines 1997) each occasion is a session, linked by the general solver.
"""
