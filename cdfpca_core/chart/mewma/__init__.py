"""The paper's chart: standardisation, statistic and limits, with the joint and residual charts."""
