"""The paper's study, run again: its scenarios, its Table 2, its claims and its figures."""
