openapi: 3.1.0
info:
  title: spinewalk collector
  version: "1"
  description: |
    Times are milliseconds since the epoch, on the fleet's clock. Durations are written as on the
    command line. Later releases may add keys. A route that takes parameters refuses unknown ones.
    `x-roles` lists the roles that may call a route; a collector with no `--tokens` asks for none.
    security.md has the limits on callers.
servers:
  - url: http://127.0.0.1:8670
security:
  - token: []

paths:
  /v1/verdict:
    get:
      summary: Judge the evidence now
      x-roles: [reader, admin]
      parameters:
        - {in: query, name: window, schema: {type: string}, description: Judge just this span}
        - {in: query, name: detect, schema: {type: string}, description: "The loss to rule out, as in 0.5%"}
        - {in: query, name: from, schema: {type: string}, description: "With to: only this link"}
        - {in: query, name: to, schema: {type: string}}
        - {in: query, name: source, schema: {type: string}, description: "With destination: only the routes between these hosts"}
        - {in: query, name: destination, schema: {type: string}}
        - {in: query, name: explain, schema: {enum: ["0", "1"]}, description: Add the paths that accuse and clear}
        - {in: query, name: job, schema: {type: string}, description: Only this job's evidence}
        - {in: query, name: svg, schema: {enum: ["0", "1"]}, description: "Add svg, the picture of `isolate --svg`"}
      responses:
        "200":
          description: spinewalk-verdict(5)
          content:
            application/json:
              schema:
                type: object
                required: [version, status, faults]
                properties:
                  status: {$ref: "#/components/schemas/Health"}
                  faults: {type: array, items: {$ref: "#/components/schemas/Fault"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/topology:
    get:
      summary: What the plans are made on, without links that are down
      x-roles: [reader, admin]
      responses:
        "200":
          description: spinewalk-topology(5)
          content:
            application/json:
              schema: {type: object, required: [nodes, links]}
        default: {$ref: "#/components/responses/Error"}

  /v1/status:
    get:
      summary: Health, alerts, jobs, coverage, agents and peers
      x-roles: [reader, admin]
      responses:
        "200":
          description: spinewalk-status(5)
          content:
            application/json:
              schema:
                type: object
                required: [version, now_ms, fresh, health, alerts, silences, drains, jobs, agents, peers, coverage, unmonitored, outputs]
                properties:
                  fresh: {type: boolean}
                  health: {$ref: "#/components/schemas/Check"}
                  alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
                  silences: {type: array, items: {$ref: "#/components/schemas/Mark"}}
                  jobs: {type: array, items: {type: object, required: [name, schedule, scope, coverage, running]}}
                  agents:
                    type: array
                    items:
                      type: object
                      required: [name, state, heard_ms]
                      properties:
                        state: {enum: [probing, idle, blocked, silent]}
                  peers: {type: array, items: {type: object, required: [peer, state, routes]}}
                  coverage: {type: object, required: [links, links_monitored]}
                  outputs: {type: array, items: {type: object, required: [name, delivered, failures]}}
        default: {$ref: "#/components/responses/Error"}

  /v1/links:
    get:
      summary: The health of each direction of each link
      description: A host's link is listed only while probes cross it. The list is up to 2 s old.
      x-roles: [reader, admin]
      responses:
        "200":
          description: The links
          content:
            application/json:
              schema:
                type: object
                required: [version, at_ms, links]
                properties:
                  links:
                    type: array
                    items:
                      type: object
                      required: [from, to, status, monitored, probes]
                      properties:
                        status: {$ref: "#/components/schemas/Health"}
                        monitored: {type: boolean}
                        probes: {type: integer, description: Over it in the window}
                        loss: {type: number, description: A fault's; else that of the paths over it that avoid all faults}
        default: {$ref: "#/components/responses/Error"}

  /v1/map:
    get:
      summary: What the page at / shows; see map.md
      description: Names that the topology lacks are passed over. The SVG's structure may change between releases.
      x-roles: [reader, admin]
      parameters:
        - {in: query, name: open, schema: {type: array, items: {type: string}, maxItems: 8}, description: Switches whose pods or planes are unfolded}
        - {in: query, name: show, schema: {type: array, items: {type: string}, maxItems: 16}, description: Devices that stand apart from their folded pods}
        - {in: query, name: trace, schema: {type: array, items: {type: string}, maxItems: 64}, description: The hops of a path to mark}
      responses:
        "200":
          description: The picture, and the faults that it numbers
          content:
            application/json:
              schema:
                type: object
                required: [version, status, findings, switches, svg]
                properties:
                  status: {type: object, description: "spinewalk-status(5), but for outputs and overloaded"}
                  svg: {type: string}
                  findings:
                    type: array
                    items:
                      type: object
                      required: [place, symptom, confirmed, fault]
                      properties:
                        confirmed: {type: boolean, description: "It has an alert, whose id is alert_id"}
                        fault: {$ref: "#/components/schemas/Fault"}
        default: {$ref: "#/components/responses/Error"}

  /v1/devices:
    get:
      summary: Search the switches and hosts
      x-roles: [reader, admin]
      parameters:
        - {in: query, name: find, schema: {type: string}, description: A part of a name or the start of an address}
      responses:
        "200":
          description: Up to 12 of the total, one of that very name first
          content:
            application/json:
              schema:
                type: object
                required: [version, devices, total]
                properties:
                  devices:
                    type: array
                    items: {type: object, required: [name, kind, links]}
        default: {$ref: "#/components/responses/Error"}

  /v1/alerts:
    get:
      summary: The alerts that are firing
      x-roles: [reader, admin]
      parameters:
        - {in: query, name: all, schema: {enum: ["0", "1"]}, description: Add those that resolved in the last hour}
      responses:
        "200":
          description: The most urgent first
          content:
            application/json:
              schema:
                type: object
                required: [version, now_ms, health, alerts]
                properties:
                  health: {$ref: "#/components/schemas/Check"}
                  alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
        default: {$ref: "#/components/responses/Error"}

  /v1/history:
    get:
      summary: The times for which alerts fired
      x-roles: [reader, admin]
      parameters:
        - {in: query, name: since, schema: {type: string}, description: "How far back, as in 7d"}
        - {in: query, name: from, schema: {type: string}, description: "With to: only this link, both ways"}
        - {in: query, name: to, schema: {type: string}}
        - {in: query, name: node, schema: {type: string}, description: "Only this switch or host, and its links"}
      responses:
        "200":
          description: The latest 1,000 of `total`, as in spinewalk-alerts(5)
          content:
            application/json:
              schema:
                type: object
                required: [version, now_ms, episodes, total]
                properties:
                  episodes: {type: array, items: {type: object, required: [id, name, labels, summary, since_ms]}}
        default: {$ref: "#/components/responses/Error"}

  /v1/silences:
    get:
      summary: The silences in force
      x-roles: [reader, admin]
      responses:
        "200":
          description: The silences
          content:
            application/json:
              schema:
                type: object
                required: [version, now_ms, silences]
                properties:
                  silences: {type: array, items: {$ref: "#/components/schemas/Mark"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Silence a link or node
      x-roles: [admin]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [duration]
              oneOf: [required: [link], required: [node]]
              additionalProperties: false
              properties:
                link: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
                node: {type: string}
                duration: {type: string, description: From 1s to 366d}
                comment: {type: string, description: One line of up to 500 bytes}
            example: {link: [node5, node9], duration: 2h, comment: new optics}
      responses:
        "201": {$ref: "#/components/responses/Mark"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: End a silence
      x-roles: [admin]
      parameters:
        - {in: query, name: id, required: true, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Mark"}
        default: {$ref: "#/components/responses/Error"}

  /v1/drains:
    get:
      summary: The drains in force
      x-roles: [reader, admin]
      responses:
        "200":
          description: The drains
          content:
            application/json:
              schema:
                type: object
                required: [version, now_ms, drains]
                properties:
                  drains: {type: array, items: {$ref: "#/components/schemas/Mark"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Have steering hosts avoid a link or node
      x-roles: [admin]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              oneOf: [required: [link], required: [node]]
              additionalProperties: false
              properties:
                link: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
                node: {type: string}
                duration: {type: string, description: Without one it lasts until it is ended}
                comment: {type: string, description: One line of up to 500 bytes}
            example: {node: node7, comment: new image}
      responses:
        "201": {$ref: "#/components/responses/Mark"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: End a drain
      x-roles: [admin]
      parameters:
        - {in: query, name: id, required: true, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Mark"}
        default: {$ref: "#/components/responses/Error"}

  /v1/paths:
    get:
      summary: A host's segment lists with their health, at once or by long poll
      description: An agent's token is good only for the paths from its own host.
      x-roles: [agent, reader, admin]
      parameters:
        - {in: query, name: from, required: true, schema: {type: string}}
        - in: query
          name: to
          schema: {type: array, items: {type: string}}
          description: |
            As for `spinewalk paths`. By default, every other host and every policy. After a policy's
            prefix come the hosts and narrower policies within it.
        - {in: query, name: missing, schema: {enum: ["0", "1"]}, description: "List destinations with no path under `missing`, in place of 404"}
        - {in: query, name: plane, schema: {enum: [mpls, srv6]}, description: By default that of the first continuous job}
        - {in: query, name: known, schema: {type: string}, description: The revision that the caller has}
        - {in: query, name: wait, schema: {type: string}, description: "How long to wait for another, up to 5s"}
      responses:
        "200":
          description: At most 20,000 paths
          content:
            application/json:
              schema:
                type: object
                required: [version, revision, now_ms, fresh, from, plane, uplinks, destinations]
                properties:
                  revision: {type: string, description: "It follows segments, status and weights, but not measures"}
                  fresh: {type: boolean, description: False if no collector has fresh evidence}
                  usid_block: {type: string}
                  uplinks: {type: array, items: {type: object, required: [node]}, description: With the host's address and address6}
                  destinations:
                    type: array
                    items:
                      type: object
                      required: [to, is_policy, prefixes, paths]
                      properties:
                        paths:
                          type: array
                          description: As in spinewalk-paths(1)
                          items:
                            type: object
                            required: [via, usable, status, weight, uplink]
                            oneOf: [required: [labels], required: [sids]]
                            properties:
                              status: {enum: [healthy, unknown, suspect, drained, faulty]}
                              weight: {type: integer, minimum: 0, maximum: 100}
        default: {$ref: "#/components/responses/Error"}

  /v1/observations:
    post:
      summary: What an application on the caller's host saw on one path
      description: It counts for a minute, or until the next one of that path. See paths.md.
      x-roles: [agent]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [from, to, sent]
              additionalProperties: false
              properties:
                from: {type: string}
                to: {type: string}
                via: {type: [string, "null"], description: Null or absent for plain ECMP}
                sent: {type: number, description: Packets}
                lost: {type: number}
                retransmissions: {type: number}
                rtt_us: {type: number}
            example: {from: A, to: Z, via: node5, sent: 20000, retransmissions: 310, rtt_us: 85}
      responses:
        "202":
          description: As it is kept
          content:
            application/json:
              schema: {type: object, required: [until_ms]}
        default: {$ref: "#/components/responses/Error"}

  /v1/runs:
    post:
      summary: Start a job now
      x-roles: [admin]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [job]
              additionalProperties: false
              properties:
                job: {type: string}
            example: {job: default}
      responses:
        "200": {$ref: "#/components/responses/Run"}
        "202": {$ref: "#/components/responses/Run"}
        default: {$ref: "#/components/responses/Error"}

  /v1/orders:
    get:
      summary: An agent's jobs, by long poll; it is also the agent's sign of life
      x-roles: [agent]
      parameters:
        - $ref: "#/components/parameters/agent"
        - $ref: "#/components/parameters/addresses"
        - {in: query, name: known, schema: {type: string}, description: The revision that the agent has}
        - {in: query, name: wait, schema: {type: string}, description: "How long to wait for another, up to 5s"}
      responses:
        "200":
          description: The jobs
          content:
            application/json:
              schema:
                type: object
                required: [revision, jobs, now_ms]
                properties:
                  jobs: {type: array, items: {type: object, required: [job, plan_id]}}
        default: {$ref: "#/components/responses/Error"}

  /v1/plan:
    get:
      summary: An agent's plan for one job
      x-roles: [agent]
      parameters:
        - $ref: "#/components/parameters/agent"
        - $ref: "#/components/parameters/addresses"
        - $ref: "#/components/parameters/job"
      responses:
        "200":
          description: The plan, as in collector.md
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Briefing"
                required: [plan, plan_id]
                properties:
                  plan: {type: object, required: [version, agent, plane, interval_ms, uplinks, paths]}
        "202":
          description: There is none yet
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Briefing"}
        default: {$ref: "#/components/responses/Error"}

  /v1/reports:
    post:
      summary: Store the caller's own report of one window; a repeat counts once
      x-roles: [agent]
      parameters:
        - $ref: "#/components/parameters/job"
      requestBody:
        required: true
        description: A packed report, as in collector.md
        content:
          application/octet-stream: {}
      responses:
        "200":
          description: It is stored
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Briefing"}
        default: {$ref: "#/components/responses/Error"}

  /metrics:
    get:
      summary: The metrics of monitoring.md
      x-roles: [reader, admin]
      responses:
        "200":
          description: In Prometheus's text format, even while Redis is away
          content:
            text/plain: {}
        default: {$ref: "#/components/responses/Error"}

  /healthz:
    get:
      summary: Whether Redis takes writes; it says nothing of the fabric
      security: []
      responses:
        "200":
          description: It does
          content:
            application/json:
              schema: {type: object, required: [status]}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  parameters:
    agent: {in: query, name: agent, required: true, schema: {type: string}, description: The caller's host}
    addresses: {in: query, name: addresses, schema: {type: string}, description: "Its addresses, with commas, to find its switch by"}
    job: {in: query, name: job, schema: {type: string}, description: By default the first continuous one}

  responses:
    Error:
      description: |
        400 bad request; 401 missing or wrong token; 403 wrong role, or another agent's name;
        404 unknown name or id, or no path; 409 unknown plan, or too many silences; 413 too large;
        415 not JSON; 429 too many requests, or an old report while overloaded;
        503 Redis, the topology or a correlator is lacking.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}
    Mark:
      description: The silence or drain
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Mark"}
    Run:
      description: 202 if it starts now, and 200 if it was running
      content:
        application/json:
          schema:
            type: object
            required: [job, schedule, was_running]
            properties:
              run_ms: {type: integer, description: The job's outcome is this run's once its run_ms is no less}

  schemas:
    Health: {enum: [healthy, faulty, unknown]}
    Check:
      type: object
      required: [state, summary]
      properties:
        state: {enum: [ok, warning, critical, unknown]}
    Fault:
      type: object
      required: [kind, symptom, loss, confidence, alternatives]
      properties:
        kind: {enum: [link, node]}
        loss: {type: number, minimum: 0, maximum: 1}
        confidence: {type: number, minimum: 0, maximum: 1}
    Alert:
      description: spinewalk-alerts(5)
      type: object
      required: [id, name, state, severity, labels, summary, since_ms, fired_ms]
      properties:
        state: {enum: [firing, resolved]}
        severity: {enum: [critical, warning]}
        labels: {type: object, additionalProperties: {type: string}}
        fault: {$ref: "#/components/schemas/Fault"}
    Mark:
      type: object
      required: [id, since_ms]
      oneOf: [required: [link], required: [node]]
    Briefing:
      type: object
      required: [now_ms]
      properties:
        plan_id: {type: string, description: Of the plan that the agent should be on}
        aim: {type: array, items: {type: integer}, description: Places in that plan to probe more}
