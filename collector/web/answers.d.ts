// The parts of the collector's answers that the page reads: see docs/openapi.yaml.

export interface Place { node?: string; from?: string; to?: string }
export interface Tally { paths: number; lossy_paths: number; sent: number; received: number }
export interface Result { hops: string[]; sent: number; received: number; rtt_us?: number }

export interface Fault extends Place {
    symptom: string;
    loss: number;
    loss_interval?: [number, number];
    confidence: number;
    cable?: number;
    entry?: { target: string };
    alternatives: Place[];
    evidence?: Tally;
    explanation?: { accusing_paths: Result[] };
}

export interface Finding { place: string; symptom: string; confirmed: boolean; fault: Fault; alert_id?: string }
export interface Alert { id: string; summary: string; since_ms: number; silenced_until_ms?: number; fault?: Fault }

export interface Status {
    now_ms: number;
    fresh: boolean;
    health: { state: "ok" | "warning" | "critical" | "unknown"; summary: string };
    alerts: Alert[];
    coverage: { links: number; links_monitored: number };
    agents: { name: string; state: string; heard_ms: number }[];
    peers: { peer: string; state: string; routes: number; reason?: string }[];
    jobs: { name: string; running: boolean; next_ms?: number; outcome?: { status: string } }[];
}

export interface FabricMap { status: Status; findings: Finding[]; switches: number; svg: string }

export interface Verdict {
    faults: Fault[];
    suspects: Fault[];
    directions?: { from: string; to: string; from_ports?: string[]; to_ports?: string[]; status: string; evidence: Tally }[];
}

export interface Episode { since_ms: number; until_ms?: number; summary: string }
export interface Device { name: string; kind: string; links: number; role?: string; asn?: number; index?: number; address?: string; address6?: string }

/** What was asked about the chosen place. */
export interface Inquiry { verdict?: Verdict; episodes?: Episode[]; device?: Device; trouble?: string }
