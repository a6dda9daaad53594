"""`report.html`: `findings` in sentences, `tables`, and the `page` that holds them."""
