"""Speed and memory beside the peers. Run each module from the checkout, with python -m."""
