"""What all algorithms share while they run: `SolveState` and `Budget`.

A path is a route's number in the pool, and a column is a path offered to one item. A plan is one path an
item, and a pick one column an item, with -1 for none. A route's reduced profit is its profit less its dual
cost, the price of the resources that it uses. Its regret is how far that falls short of the item's best.
"""
