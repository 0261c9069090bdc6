/*
 * The guest module's kernel half (paper §3.1, §4): a TCP congestion control that floods while dom0
 * is in charge. For when it is not, it keeps a shadow window, the one that plain TCP would have.
 * A filter that marks other sockets' packets, and two small congestion controls for guests that do
 * not flood, are included at the end. kernel-half.ts loads them all, and has the maps' layouts too.
 */

typedef unsigned char __u8;
typedef unsigned short __u16, __be16;
typedef unsigned int __u32, __be32, __wsum;
typedef unsigned long long __u64;
typedef int __s32;
typedef long long __s64;

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/* The kernel takes a congestion control only under a licence that is compatible with its own. */
char program_license[] SEC("license") = "Dual MIT/GPL";

/* Just the fields in use. libbpf finds their places in the running kernel. */
#define RELOCATED __attribute__((preserve_access_index))
struct sock_common { __be32 skc_daddr, skc_rcv_saddr; __be16 skc_dport; __u16 skc_num; } RELOCATED;
struct inet_connection_sock { __u32 icsk_rto; __u64 icsk_ca_priv[13]; void *icsk_ca_ops; } RELOCATED;
struct tcp_sock {
	__u32 snd_una, snd_cwnd, snd_cwnd_cnt, snd_ssthresh, high_seq, delivered, lsndtime;
	__u32 packets_out, max_packets_out, sacked_out, lost_out, retrans_out, prior_cwnd;
	__u32 write_seq, mss_cache;
	__u64 bytes_sent;
	void *fastopen_rsk;
	__u8 ecn_flags;
} RELOCATED;

struct tcp_congestion_ops {
	void (*init)(void *), (*release)(void *), (*cong_control)(void *), (*cong_avoid)(void *);
	void (*set_state)(void *), (*ssthresh)(void *), (*undo_cwnd)(void *);
	void (*min_tso_segs)(void *);
	char name[16];
	__u32 flags;
};

enum { MAP_ARRAY = 2, MAP_LRU_HASH = 9, MAP_RING_BUFFER = 27 };
enum { CA_OPEN, CA_DISORDER, CA_CWR, CA_RECOVERY, CA_LOSS };
enum { IPPROTO_TCP = 6, TCP_CONGESTION = 13, LOOPBACK_NET = 127 };
/* More than plain TCP has in flight after a loss, and enough to keep dom0 sending. */
enum { ENOUGH_WINDOWS = 3 };
enum { ECN_MODES = 0x11, LINUX_MIN_TSO_SEGMENTS = 2 };
/* Only an algorithm with this flag can be a network namespace's default. */
enum { NON_RESTRICTED = 1 };
enum event_kind { FAST_RETRANSMIT, TIMEOUT, RECOVERED };

struct flow_id { __u32 peer_address, first_seq; __u16 guest_port, peer_port; };
struct event { struct flow_id flow; __u32 kind, recover_seq; };
struct settings {
	__u32 default_segments, initial_window, is_cubic, grows_per_ack;
	/* See HEARTBEAT_MS in channel.ts. Each message sets `silent_ms` to 0. */
	__u32 heartbeat_ms, silence_limit_ms, silent_ms, last_ack_ms;
};

struct {
	__uint(type, MAP_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct settings);
} settings SEC(".maps");

/* The windows that dom0 gave to single flows; 0 takes a flow offline. */
struct {
	__uint(type, MAP_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, struct flow_id);
	__type(value, __u32);
} windows SEC(".maps");

struct {
	__uint(type, MAP_RING_BUFFER);
	__uint(max_entries, 1 << 16);
} events SEC(".maps");

/* Kept in the socket. `shadow` is cong_win_vm' (paper §3.2), and 0 until the handshake is done. */
struct flow {
	struct flow_id id;
	__u32 shadow, shadow_before_loss, acked_since_growth, delivered, state;
	/* In jiffies. Idling before then has been paid for. */
	__u32 restarted_at;
	/* CUBIC's W_max, and when its curve gets there; 0 outside an epoch. */
	__u32 plateau, plateau_at_ms;
	/*
	 * dom0 copies what it sends from a flow's first loss on. ACKs that leave no gap count down
	 * what it sent before, which only the guest can repair.
	 */
	__s32 uncopied_segments, has_lost;
};

#define INLINE static __always_inline
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define HOOK(name) SEC("struct_ops/" #name) __u32 name(__u64 *arguments)
#define SOCKET ((struct tcp_sock *)arguments[0])

INLINE struct flow *flow_of(struct tcp_sock *socket)
{
	return (struct flow *)((struct inet_connection_sock *)socket)->icsk_ca_priv;
}

INLINE struct settings read_settings(void)
{
	__u32 only = 0;
	struct settings *found = bpf_map_lookup_elem(&settings, &only);
	return found ? *found : (struct settings){};
}

/* Counts the time for which dom0 has said nothing, although packets came. */
INLINE void note_traffic(void)
{
	__u32 only = 0;
	struct settings *guest = bpf_map_lookup_elem(&settings, &only);
	if (!guest || !guest->heartbeat_ms || guest->silent_ms >= guest->silence_limit_ms)
		return;
	__u32 now_ms = bpf_ktime_get_coarse_ns() / 1000000;
	guest->silent_ms += MIN(now_ms - guest->last_ack_ms, guest->heartbeat_ms);
	guest->last_ack_ms = now_ms;
}

/* An unused window does not grow. In slow start it is about to double, so using half counts. */
INLINE int is_in_use(struct tcp_sock *socket, __u32 window)
{
	return window < socket->snd_ssthresh ? window < 2 * socket->max_packets_out
		: window <= socket->max_packets_out;
}

INLINE __u32 cube_root(__u64 value)
{
	__u64 root = 0;
	/* Without branches, which the verifier would have to follow in every combination. */
	for (int bit = 19; bit >= 0; bit--) {
		__u64 tried = root | (1ULL << bit);
		__u64 excess = value - tried * tried * tried;
		asm volatile("" : "+r"(excess));
		root |= (~excess >> 63) << bit;
	}
	return root;
}

/* RFC 9438 with C = 0.4, so that the curve rises by t³ / 2.5e9 segments in t milliseconds. */
INLINE __u32 cubic_acks_per_segment(struct flow *flow)
{
	__u32 now_ms = bpf_ktime_get_ns() / 1000000;
	if (!flow->plateau_at_ms) {
		flow->plateau = MAX(flow->plateau, flow->shadow);
		flow->plateau_at_ms =
			(now_ms + cube_root((flow->plateau - flow->shadow) * 2500000000ULL)) | 1;
	}
	__s32 past_ms = now_ms - flow->plateau_at_ms;
	__u64 distance_ms = MIN(past_ms < 0 ? -past_ms : past_ms, 1000000);
	__u32 rise = distance_ms * distance_ms * distance_ms / 2500000000ULL;
	__u32 target =
		past_ms < 0 ? flow->plateau - MIN(rise, flow->plateau) : flow->plateau + rise;
	/* §4.3: never slower than 9/17 of a segment a round trip, which averages Reno's rate. */
	__u32 reno_friendly = flow->shadow * 17 / 9;
	return target > flow->shadow
		? MAX(2, MIN(reno_friendly, flow->shadow / (target - flow->shadow)))
		: reno_friendly;
}

INLINE void grow_shadow(struct tcp_sock *socket, struct flow *flow, __u32 acked)
{
	struct settings guest = read_settings();
	if (!acked || !is_in_use(socket, flow->shadow))
		return;
	if (guest.grows_per_ack)
		acked = 1;
	if (flow->shadow < socket->snd_ssthresh) {
		flow->shadow = MIN(flow->shadow + acked, socket->snd_ssthresh);
		return;
	}
	__u32 needed = guest.is_cubic ? cubic_acks_per_segment(flow) : flow->shadow;
	flow->acked_since_growth += acked;
	if (flow->acked_since_growth >= needed) {
		flow->acked_since_growth %= needed;
		flow->shadow++;
	}
}

/* What dom0 last allowed this flow, or 0 if it may not flood. */
INLINE __u32 flood_window(struct flow *flow)
{
	struct settings guest = read_settings();
	if (guest.silent_ms >= guest.silence_limit_ms)
		return 0;
	struct flow_id id = flow->id;
	__u32 *own = bpf_map_lookup_elem(&windows, &id);
	return own ? *own : guest.default_segments;
}

/* The kernel's recovery lasts until all the flood is acknowledged, long after the repairs. */
INLINE int has_nothing_to_repair(struct flow *flow)
{
	return flow->has_lost && flow->uncopied_segments <= 0;
}

INLINE void apply_window(struct tcp_sock *socket, struct flow *flow)
{
	__u32 window = flow->shadow;
	int is_done = flow->state >= CA_RECOVERY && has_nothing_to_repair(flow);
	__u32 unreported = socket->packets_out - socket->sacked_out;
	if (is_done && unreported > ENOUGH_WINDOWS * MAX(window, socket->snd_ssthresh)) {
		/* RACK now takes all the flood for lost, and would repeat it while dom0 has plenty. */
		window = 1;
	} else if (flow->state <= CA_DISORDER || (is_done && !socket->sacked_out)) {
		/*
		 * Only whole segments flood. Small writes would each leave alone and fill the TX ring,
		 * where plain TCP merges those that wait for its window.
		 */
		__u32 whole_segments = (socket->write_seq - socket->snd_una) / socket->mss_cache;
		window = MAX(window, MIN(flood_window(flow), window + whole_segments));
	} else if (flow->state == CA_RECOVERY && socket->sacked_out &&
		   socket->lost_out > socket->retrans_out) {
		/* Data in dom0 fills the shadow window, yet may wait for these very repairs. */
		__u32 unrepaired = socket->lost_out - socket->retrans_out;
		window = MAX(window, unreported - unrepaired + MIN(unrepaired, flow->shadow));
	}
	socket->snd_cwnd = window;
}

/* Gives 0 once the kernel's own algorithm has the connection. */
INLINE long hand_over(struct tcp_sock *socket, int is_cubic)
{
	char cubic[] = "cubic", reno[sizeof cubic] = "reno";
	return bpf_setsockopt(socket, IPPROTO_TCP, TCP_CONGESTION, is_cubic ? cubic : reno, sizeof cubic);
}

HOOK(flood_init)
{
	struct tcp_sock *socket = SOCKET;
	struct sock_common *common = (struct sock_common *)socket;
	struct flow *flow = flow_of(socket);
	/* A connection within the guest never meets dom0. */
	int is_local = common->skc_daddr == common->skc_rcv_saddr ||
		bpf_ntohl(common->skc_daddr) >> 24 == LOOPBACK_NET;
	/* Nor does dom0 serve ECN, or Fast Open, whose data comes before the handshake is done. */
	int is_unserved = (socket->ecn_flags & ECN_MODES) || socket->bytes_sent || socket->fastopen_rsk;
	if ((is_local || is_unserved) && !hand_over(socket, read_settings().is_cubic))
		return 0;
	flow->id.peer_address = bpf_ntohl(common->skc_daddr);
	flow->id.first_seq = socket->snd_una;
	flow->id.guest_port = common->skc_num;
	flow->id.peer_port = bpf_ntohs(common->skc_dport);
	flow->shadow = socket->snd_cwnd;
	flow->shadow_before_loss = 0;
	flow->acked_since_growth = 0;
	flow->delivered = socket->delivered;
	flow->state = CA_OPEN;
	flow->plateau = 0;
	flow->plateau_at_ms = 0;
	flow->has_lost = 0;
	flow->restarted_at = bpf_jiffies64();
	note_traffic();
	/* The kernel sizes the send buffer next, by this window. */
	socket->snd_cwnd = MAX(flow->shadow, flood_window(flow));
	return 0;
}

HOOK(flood_release)
{
	struct flow *flow = flow_of(SOCKET);
	struct flow_id id = flow->id;
	bpf_map_delete_elem(&windows, &id);
	/* The program may have chosen another algorithm, which must not start from a flood. */
	if (flow->shadow)
		SOCKET->snd_cwnd = flow->shadow;
	return 0;
}

/*
 * A congestion control that sets the window must also restart it after idling (RFC 5681 §4.1). The
 * kernel's own event for that comes once 64 KB may have left, and its hook changed in Linux 7.1.
 */
INLINE void restart_after_idling(struct tcp_sock *socket, struct flow *flow)
{
	if (socket->packets_out || flow->state != CA_OPEN)
		return;
	__u32 now = bpf_jiffies64();
	__u32 idle_timeouts = MIN(now - socket->lsndtime, now - flow->restarted_at) /
		((struct inet_connection_sock *)socket)->icsk_rto;
	if (!idle_timeouts)
		return;
	__u32 initial = read_settings().initial_window;
	socket->snd_ssthresh = MAX(socket->snd_ssthresh, flow->shadow - flow->shadow / 4);
	flow->shadow = MIN(flow->shadow, MAX(initial, flow->shadow >> MIN(idle_timeouts, 31)));
	flow->plateau_at_ms = 0;
	flow->restarted_at = now;
}

/* The one hook that runs before each try at sending, and so after each write. */
HOOK(flood_before_send)
{
	struct flow *flow = flow_of(SOCKET);
	if (flow->shadow) {
		restart_after_idling(SOCKET, flow);
		apply_window(SOCKET, flow);
	}
	return LINUX_MIN_TSO_SEGMENTS;
}

/* Runs for every ACK, in every state. */
HOOK(flood_control)
{
	struct tcp_sock *socket = SOCKET;
	struct flow *flow = flow_of(socket);
	if (!flow->shadow)
		return 0;
	note_traffic();
	int is_repairing = flow->state == CA_RECOVERY &&
		(socket->sacked_out || !has_nothing_to_repair(flow));
	if (flow->state != CA_CWR && !is_repairing)
		grow_shadow(socket, flow, socket->delivered - flow->delivered);
	if (flow->uncopied_segments > 0 && !socket->sacked_out)
		flow->uncopied_segments -= socket->delivered - flow->delivered;
	flow->delivered = socket->delivered;
	apply_window(socket, flow);
	return 0;
}

HOOK(flood_ssthresh)
{
	struct flow *flow = flow_of(SOCKET);
	__u32 shadow = flow->shadow;
	if (!shadow)
		return 2;
	flow->shadow_before_loss = shadow;
	flow->acked_since_growth = 0;
	flow->plateau = shadow < flow->plateau ? shadow * 17 / 20 : shadow;
	flow->plateau_at_ms = 0;
	flow->shadow = read_settings().is_cubic ? MAX(2, shadow * 7 / 10) : MAX(2, shadow / 2);
	return flow->shadow;
}

HOOK(flood_undo)
{
	struct flow *flow = flow_of(SOCKET);
	if (flow->shadow)
		flow->shadow = MAX(flow->shadow, flow->shadow_before_loss);
	return MAX(1, flow->shadow);
}

HOOK(flood_set_state)
{
	struct tcp_sock *socket = SOCKET;
	struct flow *flow = flow_of(socket);
	__u32 state = (__u8)arguments[1];
	if (!flow->shadow)
		return 0;
	if (state >= CA_RECOVERY || flow->state >= CA_RECOVERY) {
		struct event event = { .flow = flow->id, .recover_seq = socket->high_seq };
		event.kind = state == CA_LOSS ? TIMEOUT
			: state == CA_RECOVERY ? FAST_RETRANSMIT : RECOVERED;
		bpf_ringbuf_output(&events, &event, sizeof(event), 0);
	}
	/* With a margin, since dom0's window is not the shadow. A timeout may mean that it fell short. */
	if (state == CA_LOSS || (state == CA_RECOVERY && !flow->has_lost)) {
		flow->uncopied_segments = 2 * flow->shadow_before_loss;
		flow->has_lost = 1;
	}
	if (state == CA_LOSS) {
		flow->shadow = 1;
		flow->plateau = 0;
	}
	flow->state = state;
	apply_window(socket, flow);
	return 0;
}

/* The loader overwrites each name with one of the same length that no other guest has. */
SEC(".struct_ops")
struct tcp_congestion_ops flooding = {
	.init = (void *)flood_init,
	.release = (void *)flood_release,
	.cong_control = (void *)flood_control,
	.ssthresh = (void *)flood_ssthresh,
	.undo_cwnd = (void *)flood_undo,
	.set_state = (void *)flood_set_state,
	.min_tso_segs = (void *)flood_before_send,
	.name = "vflood_########",
	.flags = NON_RESTRICTED,
};

#include "plain-algorithms.bpf.h"
#include "plain-tcp-mark.bpf.h"
