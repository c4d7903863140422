class Instance:
    def __init__(
        self,
        *,
        legs: int,
        calls: object,
        resources: object,
        events: object,
        feeders: object,
        cost: object,
        capacity: object,
        access: object,
        items: object,
    ) -> None: ...
