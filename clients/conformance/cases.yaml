# What every client does. A case has these parts, and all but `expect` are optional.
#
#   plans     `family` and `count` for `scarecrow generate`; `ids`, as integers or text; `repeat`, the
#             numbers of two plans that share an id; `cheapest`, those of two that must be selected;
#             two `directions` in turn; one `cost` for all, from the index `cost_from` on; `header`, the
#             first line of the table; and `first_column`, a name under which the ids stand first
#   stream    makes them a source that can be read only once. It `fails_at` or `pauses_at` an index, the
#             latter `for` some seconds, and `declares` a count
#   client    `retries`, perhaps for each client; `timeout`, `metadata`, `segment_bytes`, and `tokens` to
#             give in turn. Whatever is not given keeps the client's default
#   call      `method`, `coverage`, `certificate`, `prices`, `ties`, `trust_ids`, `no_ids` and `metadata`
#   calls     how often to make the call; and `cancel_after`, in seconds
#   replicas  for each, `down`, `real`, or a script: the steps that it takes for one call with plans after
#             another. `scripted.py` lists the steps. After the last, it answers, unless that is `again`
#   server    the flags of the real server
#   only      the clients that have the notion
#   expect    the proved answer, unless there is an `error`, whose text `says` something, perhaps for each
#             client. `methods` is a pattern for the calls, in order; `pauses` are the least between them;
#             `headers` are those of each; `spread` is how many each replica gets; `answered` how many
#             reach the real server; `tokens` how many different ones they carry; `ids_sent` tells whether
#             any ids reach a server; `masked` whether the reply is a mask; and `rows` whether the answer
#             has the selected rows
#
# `cases.py` refuses any other word.

a table gives the proved answer, from a mask:
  call: {coverage: 700, certificate: true, prices: true}
  expect: {methods: SolvePaged, masked: true, rows: true}
a short selection comes as a list:
  call: {certificate: true}
  expect: {masked: false, rows: true}
a reply without the certificate is no answer:
  call: {certificate: true}
  replicas: [[{ignore: want_certificate}]]
  expect: &not_as_asked {error: UNKNOWN, says: it is not what was asked for}
a reply without the prices is no answer:
  call: {prices: true}
  replicas: [[{ignore: want_prices}]]
  expect: *not_as_asked
a sweep past its limit is no answer:
  call: {method: sweep}
  replicas: [[{ignore: coverage_limit}]]
  expect: *not_as_asked
a coverage out of reach has a shortfall:
  call: {coverage: 4000}
  expect: {}
a column's name may follow a comment mark:
  plans: {header: "# Direction,X,#y,cost"}
  only: &with_columns [python, async, node, cli]
  expect: {}
a first column has the ids if its name says so, and the answer records that:
  plans: {ids: text, first_column: bid_id}
  only: *with_columns
  expect: {rows: true}
a repeat in such a column has its cures:
  plans: &repeating {ids: integers, first_column: vendor_id, repeat: [7, 4000]}
  only: *with_columns
  expect: &cures_of_a_repeat
    error: INVALID_ARGUMENT
    says:
      cli: "plan 4000: .* plan 7;.*vendor_id.*--id-column.*--no-ids"
      node: "plan 4000: .* plan 7;.*vendor_id.*idColumn: false"
      other: "plan 4000: .* plan 7;.*vendor_id.*id_column=False"
a stream has those cures too:
  plans: *repeating
  stream: {}
  only: *with_columns
  expect: *cures_of_a_repeat
plans can do without the ids that they have:
  plans: *repeating
  call: {no_ids: true}
  only: *with_columns
  expect: {}

a table keeps its ids:
  plans: {ids: integers, count: 20000}
  call: {coverage: 3000, prices: true}
  expect: {ids_sent: false, masked: true, rows: true}
a table keeps its ids in a sweep:
  plans: {ids: integers}
  call: {method: sweep, coverage: 50}
  expect: {}
a repeated id is refused:
  plans: {ids: integers, count: 20000, repeat: [17, 15000]}
  expect: {error: INVALID_ARGUMENT, says: 'plan 15000: id -?\d+ repeats the id of plan 17; ids must be unique'}
a repeat of a trusted id is refused if both plans are selected:
  plans: {ids: integers, repeat: [4001, 4002], cheapest: [4001, 4002]}
  call: {trust_ids: true}
  expect: {error: INVALID_ARGUMENT, says: 'plan 4002: id -?\d+ repeats the id of plan 4001'}
text ids come back as given:
  plans: {ids: text}
  call: {coverage: 700}
  only: [python, async, node, cli]
  expect: {ids_sent: false, rows: true}

a call's headers win over the client's:
  client: {metadata: {x-tenant: north, x-request-id: none}}
  call: {metadata: {X-Request-Id: "7"}}
  expect: {headers: [{x-tenant: north, x-request-id: "7"}]}
a header that is not one line is refused:
  client: {metadata: {x-tenant: "a\nb"}}
  expect: {error: any, says: x-tenant, methods: ""}
the token is asked for at each attempt:
  client: {retries: {rust: 5}, tokens: [first-of-the-tokens, second-of-the-tokens]}
  replicas: [[refuse]]
  expect: {tokens: 2}

Rust does not retry unless it is told to:
  replicas: [[refuse]]
  only: [rust]
  expect: {error: UNAVAILABLE, methods: SolvePaged}
there are five pauses, which start at half a second and double:
  client: &retrying {retries: {rust: 5}}
  replicas: [[refuse, again]]
  expect: {error: UNAVAILABLE, pauses: [0.5, 1, 2, 4, 8]}
the server's RetryInfo is honoured:
  client: *retrying
  replicas: [[{refuse: UNAVAILABLE, retry_delay: 2.5}]]
  expect: {pauses: [2.5]}
the retries run out:
  client: {retries: 1}
  replicas: [[refuse, again]]
  expect: {error: UNAVAILABLE, says: "not retried, because the retries are used up", pauses: [0.5]}
no pause outlasts the deadline:
  client: {<<: *retrying, timeout: 20}
  replicas: [[{refuse: UNAVAILABLE, retry_delay: 60}]]
  expect: {error: UNAVAILABLE, says: "not retried, because the deadline would pass first", methods: SolvePaged}
a refusal during the upload is the server's own, and is final:
  client: *retrying
  plans: {count: 300000}
  replicas: [[{refuse: RESOURCE_EXHAUSTED, after_bytes: 100000}]]
  expect: {error: RESOURCE_EXHAUSTED, says: as scripted, methods: SolvePaged}
a cut connection is retried:
  client: *retrying
  plans: {count: 300000}
  replicas: [[{cut: true, after_bytes: 1000000}]]
  expect: {methods: SolvePaged SolvePaged}
a reply that is cut in mid-page is retried:
  client: *retrying
  call: {coverage: 700, prices: true}
  replicas: [[cut_mid_page]]
  expect: {methods: SolvePaged SolvePaged}
a reply that is reset in mid-page gives no answer:
  client: {retries: 0}
  replicas: [[reset_mid_page]]
  expect: {error: any}
a server that goes away is called again:
  client: *retrying
  replicas: [[go_away]]
  expect: {methods: SolvePaged SolvePaged}
a call that the server has not begun costs no retry:
  plans: {count: 100000}
  client: {retries: 0}
  replicas: [[refuse_stream]]
  expect: {methods: SolvePaged SolvePaged}
a server that never begins a call is given up:
  client: {retries: 0}
  replicas: [[refuse_stream, again]]
  expect: {error: UNAVAILABLE}
a connection that grows old costs no retry:
  client: {retries: 0}
  calls: 600
  replicas: [real]
  server: [--max-connection-age=30ms]
  only: [python, async, node, rust, go, java]
  expect: {}
the timeout ends a stalled call:
  client: {timeout: 5}
  replicas: [[stall]]
  expect: {error: DEADLINE_EXCEEDED}

calls go round robin:
  calls: 9
  replicas: [[], [], []]
  only: [python, async, node, rust, go, java]
  expect: {spread: [3, 3, 3]}
a replica that is down or refuses costs no retry:
  client: {retries: 0}
  replicas: [down, [refuse, again], [], down]
  expect: {}

segments give the answer of one call: &segments
  plans: {count: 30000}
  stream: {}
  client: &tiny {segment_bytes: 20000}
  call: {certificate: true, prices: true}
  expect: &in_segments {methods: "(Shortlist ){10,}SolvePaged", rows: true}
segments give the answer of one call with the widest ties:
  <<: *segments
  plans: {family: ties, count: 30000}
  call: {certificate: true, prices: true, ties: widest}
segments give the sweep of one call:
  <<: *segments
  call: {method: sweep}
  expect: {methods: "(Shortlist ){10,}Sweep"}
segments give the shortfall of one call:
  <<: *segments
  plans: {count: 30000, directions: [1, 3]}
segments keep trusted ids:
  <<: *segments
  plans: {count: 30000, ids: integers}
  call: {trust_ids: true}
  expect: {methods: "(Shortlist ){10,}SolvePaged"}
segments keep text ids:
  <<: *segments
  plans: {count: 30000, ids: text}
  only: [python, async, node, cli]
segments refuse a repeated text id:
  <<: *segments
  plans: {count: 30000, ids: text, repeat: [17, 25000]}
  only: [python, async, node, cli]
  expect: {error: any, says: "2500[01].* repeats .*(17|18)"}
errors number plans in the whole stream:
  <<: *segments
  plans: {count: 30000, ids: integers, repeat: [9001, 29990], cheapest: [9001, 29990]}
  call: {trust_ids: true}
  expect: {error: INVALID_ARGUMENT, says: 'plan 29990: id -?\d+ repeats the id of plan 9001'}
retries count failures in a row:
  <<: *segments
  plans: {count: 7000}
  client: {<<: *tiny, retries: 1}
  replicas: [[cut, answer, again]]
  expect: {methods: "(Shortlist ){8,}(SolvePaged ?){2}"}
the timeout covers all segments:
  <<: *segments
  client: {<<: *tiny, timeout: 5}
  replicas: [[{wait: 0.5}, again]]
  expect: {error: DEADLINE_EXCEEDED}
a source that pauses holds no call open:
  <<: *segments
  stream: {pauses_at: 15000, for: 3}
a source that pauses before its first plan holds no call open:
  stream: {pauses_at: 0, for: 3}
  expect: {methods: SolvePaged}
a source that fails gives no answer:
  <<: *segments
  stream: {fails_at: 25000}
  expect: {error: any, says: {cli: line 25002, other: the source broke}, methods: "(Shortlist ?)*"}
a source that fails in one call gives no answer:
  plans: {count: 300000}
  stream: {fails_at: 250000}
  client: {segment_bytes: 0}
  expect: {error: any, says: {cli: line 250002, other: the source broke}, answered: 0}
a source that ends short of its count gives no answer:
  <<: *segments
  stream: {declares: 30001}
  only: [rust]
  expect: {error: any, says: "30001"}
cancelling ends the calls under way:
  <<: *segments
  replicas: [[answer, stall]]
  cancel_after: 6
  expect: {error: any, methods: Shortlist Shortlist}

what cannot shrink goes into one call:
  <<: *segments
  call: {coverage: 3000}
  expect: {methods: SolvePaged}
default ties on equal costs go into one call:
  <<: *segments
  plans: {count: 30000, cost: 5}
  expect: {methods: Shortlist SolvePaged}
survivors that outgrow a segment go on in one call:
  <<: *segments
  plans: {count: 30000, cost: 0, cost_from: 5000}
  expect: {methods: "(Shortlist ){3,9}SolvePaged"}
a proxy that does not pass Shortlist on gets one call:
  <<: *segments
  call: {certificate: true}
  replicas: [[{refuse: UNIMPLEMENTED}]]
  expect: {methods: Shortlist SolvePaged}
a long stream with untrusted ids is not retried, and is told the cure:
  plans: {count: 1000000, ids: integers}
  stream: {}
  client: {<<: *retrying, segment_bytes: 1000000}
  replicas: [[{cut: true, after_bytes: 20000000}]]
  only: [python, async, node, rust, go, java]
  expect:
    error: UNAVAILABLE
    methods: SolvePaged
    says:
      {python: trust_ids=True, async: trust_ids=True, node: trustIds, rust: trust_ids, go: TrustIDs, java: withTrustedIds}
the command line keeps a stream's ids, so it is retried:
  plans: {count: 1000000, ids: integers}
  stream: {}
  client: {<<: *retrying, segment_bytes: 1000000}
  replicas: [[answer, answer, {cut: true, after_bytes: 100000}]]
  only: [cli]
  expect: {methods: "(Shortlist ){4,}SolvePaged"}

a refusal for memory names every cure in the caller's spelling:
  plans: {count: 200000, cost: 5, ids: integers}
  stream: {}
  server: [--memory-budget=4MiB]
  expect:
    error: RESOURCE_EXHAUSTED
    says:
      python: &python_cures 'Set ties="widest" .* set trust_ids=True '
      async: *python_cures
      node: 'Set ties: "widest" .* set trustIds '
      rust: "Set ties to Ties::Widest .* set trust_ids "
      cli: "--ties widest"
      go: "Set Ties to Widest, .* set TrustIDs;"
      java: 'Ask withTies\(Ties.WIDEST\), .* ask withTrustedIds\(\);'
a sweep that is refused for memory is told of its limit:
  plans: {count: 200000}
  call: {method: sweep, coverage: null}
  server: [--memory-budget=4MiB]
  expect:
    error: RESOURCE_EXHAUSTED
    says:
      {node: Set coverageLimit, rust: "Query::coverage", cli: " -k", go: Set Coverage to, java: Give Query.of, other: Set coverage_limit}
