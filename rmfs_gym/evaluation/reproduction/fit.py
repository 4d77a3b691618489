"""The keywords with which `reproduce` comes closest to the paper's Table 3.

The paper publishes neither its instances nor these figures. `benchmarks/studies/paper_fit.py`
chose them, on other seeds than `reproduce` plays, and without a look at Table 5.
"""

FIT = {"backlog": 48, "skus_per_pod": 12}
