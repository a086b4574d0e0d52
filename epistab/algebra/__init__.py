"""Exact signs of rational functions under hypotheses. No epidemiology lives here."""
