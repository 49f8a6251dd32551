from tpf_fast.cli import main

raise SystemExit(main())
