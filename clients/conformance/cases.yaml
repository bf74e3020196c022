# What every client does. A case has these parts, and all but `expect` are optional.
#
#   plans     `family` and `count` for `scarecrow generate`; `ids`, as integers or text; `repeat`, the
#             numbers of two plans that share an id; `cheapest`, those of two that must be selected;
#             two `directions` in turn; one `cost` for all, from the index `cost_from` on; `header`, the
#             first line of the table; `first_column`, a name under which the ids stand first; and
#             `extreme`, a seed for plans with few places and costs, among them the highest and lowest
#   stream    makes them a source that can be read only once. It `fails_at` or `pauses_at` an index, the
#             latter `for` some seconds, and `declares` a count
#   client    `retries`, `timeout`, `metadata`, `segment_bytes`, and `tokens` to give in turn. Whatever is
#             not given keeps the client's default
#   call      `method`, `coverage`, `certificate`, `prices`, `ties`, `trust_ids`, `no_ids` and `metadata`
#   calls     how often to make the call. With `every`, so many seconds lie between them, and a failure does
#             not end them. They may be made `at_once`, or by `new_clients`. `cancel_after` is in seconds.
#             With `after_a_failure`, a call with the same plans has failed before
#   replicas  for each, `down`, `unreachable`, `real` or `old`; or the rules of a link to the real server,
#             which `links.py` lists; or a script: the steps that it takes for one call with plans after
#             another. `scripted.py` lists the steps. After the last, it answers, unless that is `again`
#   name      one name stands for all replicas. It is `steady`, `underscored`, or `vanishing` after the first call
#   addresses what the client is given, with `{0}` for the first replica's own
#   socket    the real server listens on a Unix socket, whose odd path follows this prefix
#   tls       the `server` has `plain` or `mutual` TLS. The client `trusts` one certificate and `shows` one:
#             that of the `server`, the `client` or a `stranger`
#   folder    the client's temporary folder is `missing` or `full`
#   server    the flags of the real server
#   only      the clients that have the notion
#   slow      it mostly waits, and so runs beside the others of its kind
#   expect    the proved answer, unless there is an `error`, whose text `says` something, perhaps for each
#             client. `methods` is a pattern for the calls, in order; `pauses` are the least between them;
#             `headers` are those of each; `spread` is how many each replica gets; `answered` how many
#             reach the real server; `tokens` how many different ones they carry; `most_sent` is how many
#             plans' worth of bytes may be sent in all, and `sent_after_thaw` how many must be; `masked`
#             tells whether the reply is a mask; `failures` are the fewest and the most calls that fail;
#             `notes` is a pattern for stderr; and the client's printed form `hides` a text
#
# In every case, each call declares its count, no id reaches a server, no temporary file has a name, and an
# answer has its selected rows. `cases.py` refuses any other word.

a table gives the proved answer, from a mask:
  call: {coverage: 700, certificate: true, prices: true}
  expect: {methods: SolvePaged, masked: true}
a short selection comes as a list:
  call: {certificate: true}
  expect: {masked: false}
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
  expect: {}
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
  expect: {masked: true}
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
  only: &with_text_ids [python, async, node, go, java, cli]
  expect: {}

a call's headers win over the client's:
  client: {metadata: {x-tenant: north, x-request-id: none}}
  call: {metadata: {X-Request-Id: "7"}}
  expect: {headers: [{x-tenant: north, x-request-id: "7"}]}
a header that is not one line is refused:
  client: {metadata: {x-tenant: "a\nb"}}
  expect: {error: any, says: x-tenant, methods: ""}
the token is asked for at each attempt:
  client: {tokens: [first-of-the-tokens, second-of-the-tokens]}
  replicas: [[refuse]]
  expect: {tokens: 2}

there are five pauses, which start at half a second and double:
  replicas: [[refuse, again]]
  expect: {error: UNAVAILABLE, pauses: [0.5, 1, 2, 4, 8]}
the server's RetryInfo is honoured:
  replicas: [[{refuse: UNAVAILABLE, retry_delay: 2.5}]]
  expect: {pauses: [2.5]}
the retries run out:
  client: {retries: 1}
  replicas: [[refuse, again]]
  expect: {error: UNAVAILABLE, says: "not retried, because the retries are used up", pauses: [0.5]}
no pause outlasts the deadline:
  client: {timeout: 20}
  replicas: [[{refuse: UNAVAILABLE, retry_delay: 60}]]
  expect: {error: UNAVAILABLE, says: "not retried, because the deadline would pass first", methods: SolvePaged}
a refusal during the upload is the server's own, and is final:
  plans: {count: 250000}
  replicas: [[{refuse: RESOURCE_EXHAUSTED, after_bytes: 100000}]]
  expect: {error: RESOURCE_EXHAUSTED, says: as scripted, methods: SolvePaged}
a cut connection is retried:
  plans: {count: 250000}
  replicas: [[{cut: true, after_bytes: 1000000}]]
  expect: {methods: SolvePaged SolvePaged}
a reply that is cut in mid-page is retried:
  call: {coverage: 700, prices: true}
  replicas: [[cut_mid_page]]
  expect: {methods: SolvePaged SolvePaged}
a reply that is reset in mid-page gives no answer:
  client: {retries: 0}
  replicas: [[reset_mid_page]]
  expect: {error: any}
a call that crosses a GOAWAY costs no retry: &not_begun
  plans: {count: 100000}
  client: {retries: 0}
  replicas: [[go_away]]
  expect: {methods: SolvePaged SolvePaged}
a stream that the server refuses costs no retry:
  <<: *not_begun
  replicas: [[refuse_stream]]
  # In Python, only the error's text tells this from any other UNAVAILABLE.
  only: [node, rust, go, java, cli]
a stream that the server refuses is sent again:
  <<: *not_begun
  client: {}
  replicas: [[refuse_stream]]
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

new clients spread over the replicas, and each needs only one:
  calls: 20
  every: 0
  new_clients: true
  client: &hurried {timeout: 3}
  replicas: [{freezes_after: 0}, real]
  slow: true
  expect: {failures: [1, 19]}
a frozen replica fails one call with a timeout: &one_failure
  calls: 30
  every: 0.25
  client: *hurried
  replicas: [{freezes_after: 100000}, real]
  only: &long_lived [python, async, node, rust, go, java]
  expect: {failures: [1, 1]}
a frozen replica behind a name fails one call with a timeout:
  <<: *one_failure
  replicas: [{freezes_after: 100000}, {}]
  name: steady
a connection that goes silent fails one call with a timeout:
  <<: *one_failure
  calls: 8
  replicas: [{loses_after: 100000}]
a replica that answers again gets calls again:
  <<: *one_failure
  calls: 48
  replicas: [{freezes_after: 100000, thaws_after: 8}, real]
  expect: {failures: [1, 1], sent_after_thaw: 15000}
a name may hold an underscore, as those of Compose do:
  name: underscored
  replicas: [[], []]
  expect: {}
a name whose lookups fail keeps its replicas:
  calls: 3
  name: vanishing
  replicas: [[refuse, refuse], [refuse, refuse]]
  only: *long_lived
  expect: {answered: 3}
a name whose lookups fail keeps its replicas past a timeout:
  <<: *one_failure
  calls: 4
  name: vanishing
  replicas: [[stall]]
a connection that goes silent is replaced:
  replicas: [{loses_after: 10000}]
  slow: true
  expect: {}
a frozen replica behind a name is passed over:
  calls: 20
  name: steady
  replicas: [{freezes_after: 10000}, {}]
  only: *long_lived
  slow: true
  expect: {}
a frozen server fails its calls:
  client: {retries: 0}
  replicas: [{freezes_after: 10000}]
  slow: true
  expect: {error: UNAVAILABLE}
a server that was frozen from the start fails its calls:
  client: {retries: 0}
  replicas: [{freezes_after: 0}]
  slow: true
  expect: {error: UNAVAILABLE}
a long solve is no frozen server:
  replicas: [[{wait: 65}]]
  slow: true
  expect: {methods: SolvePaged}
a source may pause for longer than a frozen server is given:
  stream: {pauses_at: 2000, for: 65}
  client: {retries: 0, segment_bytes: 2000}
  slow: true
  expect: {}
a frozen replica stalls a long stream once:
  plans: {count: 100000}
  stream: {pauses_at: 5000, for: 70}
  client: {segment_bytes: 2000}
  replicas: [{freezes_after: 0}, real]
  only: [cli]
  slow: true
  expect: {notes: 'note: trying another replica: .*127\.0\.0\.1.*frozen.*\n'}
calls share one attempt to connect:
  calls: 100
  at_once: true
  replicas: [unreachable, real]
  # The other clients leave that to their gRPC.
  only: [rust]
  slow: true
  expect: {}
a call may outlast its connection's age:
  plans: {count: 130000}
  replicas: [&slow_link {rate: 40000}]
  server: [--max-connection-age=3s]
  slow: true
  expect: {most_sent: 140000}
a slow link that keeps moving is no frozen server:
  plans: {count: 400000}
  call: {coverage: 30000}
  replicas: [*slow_link]
  slow: true
  expect: {most_sent: 420000}

a token does not go in plaintext to a bare address:
  client: &with_token {tokens: [a-secret-of-some-length]}
  addresses: ["solver.invalid:443"]
  expect: &both_cures {error: any, says: 'plaintext.*https://solver.invalid:443.*http://solver.invalid:443'}
nor does it as a header:
  client: {metadata: {Authorization: Bearer a-secret-of-some-length}}
  addresses: ["solver.invalid:443"]
  expect: *both_cures
nor does it as the header of one call:
  call: {metadata: {Authorization: Bearer a-secret-of-some-length}}
  addresses: ["{0}", "solver.invalid:443"]
  expect: {<<: *both_cures, methods: ""}
nor does it go to a name that only starts like loopback:
  client: *with_token
  addresses: ["127.0.0.1.invalid:443"]
  expect: {error: any, says: plaintext}
a token goes in plaintext where http:// says so:
  client: *with_token
  name: steady
  addresses: ["http://{0}"]
  expect: {tokens: 1}
a list may not mix https:// with a bare address:
  addresses: ["https://other.invalid", "solver.invalid:443"]
  expect: *both_cures
a client's printed form holds no secret:
  client: {<<: *with_token, metadata: {x-api-key: a-secret-too}}
  only: *long_lived
  expect: {hides: a-secret}
a Unix socket takes a token: &over_a_socket
  client: *with_token
  socket: "unix:"
  expect: {}
a Unix socket may be written as a URL:
  <<: *over_a_socket
  socket: unix://
mutual TLS gives the answer: &secure
  client: *with_token
  tls: {server: mutual, trusts: server, shows: client}
  replicas: [real]
  expect: {}
a failure over TLS is retried:
  tls: {server: plain, trusts: server}
  replicas: [[refuse, cut]]
  expect: {methods: SolvePaged SolvePaged SolvePaged}
a plaintext call to a TLS server fails at once: &in_plaintext
  tls: {server: plain}
  replicas: [real]
  expect: {error: UNAVAILABLE, says: 'expects TLS; use https://(?!.*retrie)'}
a plaintext call fails at once if the TLS server only closes:
  <<: *in_plaintext
  replicas: [[]]
an authority that is not trusted fails at once:
  <<: *secure
  tls: {server: plain, trusts: stranger}
  expect: &untrusted {error: UNAVAILABLE, says: "the server's certificate is not .*trusted here(?!.*retrie)"}
the system's authorities do not vouch for a private one:
  <<: *in_plaintext
  addresses: ["https://{0}"]
  expect: *untrusted
a client certificate that is refused fails at once:
  <<: *secure
  tls: {server: mutual, trusts: server, shows: stranger}
  expect: &bad_handshake {error: UNAVAILABLE, says: '(?s)(TLS|certificate)(?!.*retrie)'}
a TLS call to a plaintext server fails at once:
  <<: *secure
  tls: {trusts: server}
  expect: *bad_handshake

a server that is too old is refused:
  replicas: [old]
  expect: {error: UNIMPLEMENTED, says: '0\.1\.2.* needs 0\.2\.0 or later', methods: ""}

shortlists give the answer of one call: &long
  plans: {count: 30000}
  stream: {}
  client: &tiny {segment_bytes: 2000}
  call: &proving {certificate: true, prices: true}
  expect: &shortlisted {methods: "(Shortlist ){2,}SolvePaged"}
shortlists give the answer of one call for a table:
  plans: {count: 30000, ids: integers}
  client: *tiny
  call: *proving
  expect: *shortlisted
shortlists give the answer of one call with the widest ties:
  <<: *long
  plans: {family: ties, count: 30000}
  call: &widest {<<: *proving, ties: widest}
  expect: &once_at_least {methods: "(Shortlist )+SolvePaged"}
shortlists give the answer of one call for extreme values: &extreme
  <<: *long
  plans: {extreme: 1, count: 30000}
  expect: *once_at_least
shortlists give the answer of one call for extreme values with the widest ties:
  <<: *extreme
  plans: {extreme: 2, count: 30000}
  call: *widest
shortlists give the answer of one call for the highest cost:
  <<: *extreme
  plans: {extreme: 3, count: 30000, cost: 2147483647}
  call: *widest
shortlists give the answer of one call for plans that are free:
  <<: *extreme
  plans: {extreme: 4, count: 30000, cost: 0, cost_from: 5000}
  call: *widest
shortlists give the sweep of one call:
  <<: *long
  plans: {count: 30000, ids: integers}
  call: {method: sweep}
  expect: {methods: "(Shortlist ){2,}Sweep"}
shortlists give the sweep of one call with trusted text ids:
  <<: *long
  plans: {extreme: 5, count: 30000, ids: text}
  call: {method: sweep, ties: widest, trust_ids: true}
  only: *with_text_ids
  expect: {methods: "(Shortlist )+Sweep"}
shortlists give the shortfall of one call:
  <<: *long
  plans: {count: 30000, directions: [1, 3]}
a table sends two plans in a hundred at most: &sparing
  # Its plans, K, first shortlist and chunks are a hundredth of 40 million, of 1,000 and of the defaults.
  plans: {count: 400000}
  client: {segment_bytes: 23590}
  server: &small_chunks [--max-message-size=16KiB]
  expect: {most_sent: 8000}
a stream sends two plans in a hundred at most:
  <<: *sparing
  stream: {}
a stream is shortlisted at about a quarter of a million plans:
  plans: {count: 600000}
  stream: {}
  expect: {methods: (Shortlist )+SolvePaged, most_sent: 400000}

a stream keeps its keys:
  <<: *long
  plans: {count: 30000, ids: integers}
a stream keeps its trusted keys:
  <<: *long
  plans: {count: 30000, ids: integers}
  call: {trust_ids: true}
a stream keeps its text ids:
  <<: *long
  plans: {count: 30000, ids: text}
  only: *with_text_ids
a repeated key is refused, however far apart:
  plans: {count: 700000, ids: integers, repeat: [17, 699999]}
  stream: {}
  expect: {error: INVALID_ARGUMENT, says: 'plan 699999: id -?\d+ repeats the id of plan 17;'}
a repeated text id is refused, however far apart:
  plans: {count: 700000, ids: text, repeat: [17, 699999]}
  stream: {}
  only: *with_text_ids
  expect: {error: INVALID_ARGUMENT, says: 'plan 699999: id .P-.* repeats the id of plan 17;'}
a repeat of a stream's trusted id has the plans' numbers in the whole stream:
  <<: *long
  plans: {count: 30000, ids: integers, repeat: [9001, 29990], cheapest: [9001, 29990]}
  call: {trust_ids: true}
  expect: {error: INVALID_ARGUMENT, says: 'plan 29990: id -?\d+ repeats the id of plan 9001'}

retries count failures in a row:
  <<: *long
  client: {<<: *tiny, retries: 1}
  replicas: [[cut, answer, again]]
  expect: {methods: "(Shortlist ){4,}(SolvePaged ?){2}"}
a stream with keys survives its server at any moment: &surviving
  plans: {count: 100000, ids: integers}
  stream: {}
  client: *tiny
  replicas: [[{cut: true, after_bytes: 1000}, answer, cut_mid_page, answer, again]]
  expect: {}
a stream with tied costs survives its server:
  <<: *surviving
  plans: {count: 100000, cost: 5, ids: integers}
a stream with a high K survives its server:
  <<: *surviving
  call: {coverage: 10000}
  replicas: &late_cuts [[{cut: true, after_bytes: 800000}, cut_mid_page]]
  expect: {methods: SolvePaged SolvePaged SolvePaged}
a sweep without a limit survives its server:
  <<: *surviving
  call: {method: sweep, coverage: null}
  replicas: *late_cuts
  expect: {methods: Sweep Sweep Sweep}
the timeout covers all calls of a stream:
  <<: *long
  client: {<<: *tiny, timeout: 5}
  replicas: [[{wait: 2}, again]]
  expect: {error: DEADLINE_EXCEEDED}
a source that pauses holds no call open:
  <<: *long
  plans: {count: 30000, ids: integers}
  stream: {pauses_at: 15000, for: 3}
a source that pauses holds no call open, even if it cannot shrink:
  <<: *long
  stream: {pauses_at: 15000, for: 3}
  call: {method: sweep, coverage: null}
  expect: {methods: Sweep}
a source that pauses before its first plan holds no call open:
  stream: {pauses_at: 0, for: 3}
  expect: {methods: SolvePaged}
a source that fails gives no answer:
  <<: *long
  stream: {fails_at: 25000}
  expect: {error: any, says: {cli: line 25002, other: the source broke}, methods: "(Shortlist ?)*"}
a source that ends short of its count gives no answer:
  <<: *long
  stream: {declares: 30001}
  only: [rust]
  expect: {error: any, says: "30001"}
a source that a call has begun to read is refused:
  <<: *long
  replicas: [[{refuse: UNAUTHENTICATED}]]
  after_a_failure: true
  # A call of Rust's takes its source over, and a command reads only one.
  only: [python, async, node, go, java]
  expect: {error: INVALID_ARGUMENT, says: an earlier call has read from this source, methods: Shortlist}
cancelling ends the calls under way:
  <<: *long
  replicas: [[answer, stall]]
  cancel_after: 6
  expect: {error: any, methods: Shortlist Shortlist}

what cannot shrink goes into one call:
  <<: *long
  call: {coverage: 3000}
  expect: {methods: SolvePaged}
shortlists in vain are asked for ever more rarely:
  <<: *long
  plans: {count: 100000, cost: 5}
  server: *small_chunks
  expect: {methods: "(Shortlist ){1,3}SolvePaged", most_sent: 125000}
a table that does not shrink is sent whole:
  plans: {count: 30000, cost: 5, ids: integers}
  client: *tiny
  server: *small_chunks
  expect: {most_sent: 31000}
a proxy that does not pass Shortlist on gets all plans in one call:
  <<: *long
  replicas: [[{refuse: UNIMPLEMENTED}, {refuse: UNIMPLEMENTED}]]
  plans: {count: 4000}
  expect: {methods: Shortlist Shortlist SolvePaged}
a stream that a server cannot take is refused long before its end:
  plans: {count: 100000, cost: 5}
  stream: {fails_at: 90000}
  client: *tiny
  server: [--max-plans=2000]
  expect: {error: RESOURCE_EXHAUSTED, says: max-plans}
memory takes the place of a missing temporary folder: &spilling
  <<: *long
  plans: {count: 100000}
  call: {coverage: 10000}
  folder: missing
  expect: {}
a temporary folder that fills up is named:
  <<: *spilling
  folder: full
  expect: {error: any, says: 'cannot use a temporary file in .*-folder', methods: ""}

a refusal for memory names its cure in the caller's spelling:
  plans: {count: 200000, cost: 5, ids: integers}
  stream: {}
  server: [--memory-budget=4MiB]
  expect:
    error: RESOURCE_EXHAUSTED
    says:
      python: 'set ties="widest"$'
      async: 'set ties="widest"$'
      node: 'set ties: "widest"$'
      rust: "set Query::ties to Ties::Widest$"
      cli: "--ties widest"
      go: "set Ties to Widest$"
      java: 'ask withTies\(Ties.WIDEST\)$'
a sweep that is refused for memory is told of its limit:
  plans: {count: 200000}
  call: {method: sweep, coverage: null}
  server: [--memory-budget=4MiB]
  expect:
    error: RESOURCE_EXHAUSTED
    says:
      {node: give coverageLimit, rust: "Query::coverage", cli: "-k", go: a Coverage, java: give Query.of, other: give coverage_limit}
