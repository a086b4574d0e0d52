"""The trusted part: lemmas, and the replay that alone issues proved, refuted and vacuous."""
