from bayesevt.cli.main import main

raise SystemExit(main())
