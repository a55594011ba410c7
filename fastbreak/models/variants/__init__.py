"""The paper's flat optimum, with laws that a user writes."""
