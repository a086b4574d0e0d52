"""Results for people and programs: terminal, JSON, LaTeX and plots."""
