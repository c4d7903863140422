version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # The service is published as Planner, not PlannerService.
    - SERVICE_SUFFIX
breaking:
  use:
    - FILE
