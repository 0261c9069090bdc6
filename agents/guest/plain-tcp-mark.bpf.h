/* A part of kernel-half.bpf.c, which declares what it uses. */

struct __sk_buff { struct bpf_sock *sk; } RELOCATED;
struct bpf_sock { __u32 type; } RELOCATED;
struct tcp_congestion_ops___kernel { char name[16]; } RELOCATED;

enum { SOCK_STREAM = 1 };
enum { IP_FRAGMENT = 6, IP_CHECKSUM = 10, PLAIN_TCP_MARK = 0x8000, PASS_ON = -1 };

/*
 * Marks the packets of every TCP socket that runs another algorithm, so that dom0 leaves it alone.
 * No hook above hears of a socket that chose one before it connected, and a message would be late.
 * The mark is IP's reserved flag, which dom0 clears.
 */
SEC("tc") int mark_plain_tcp(struct __sk_buff *packet)
{
	struct bpf_sock *owner = packet->sk;
	if (!owner || !(owner = bpf_sk_fullsock(owner)) || owner->type != SOCK_STREAM)
		return PASS_ON;
	struct inet_connection_sock *socket = (void *)bpf_skc_to_tcp_sock(owner);
	if (!socket)
		return PASS_ON;
	struct tcp_congestion_ops___kernel *algorithm = socket->icsk_ca_ops;
	__be16 word;
	if (algorithm->name[0] == 'v' && algorithm->name[1] == 'f' && algorithm->name[2] == 'l')
		return PASS_ON;
	if (bpf_skb_load_bytes(packet, IP_FRAGMENT, &word, sizeof word))
		return PASS_ON;
	__be16 marked = word | bpf_htons(PLAIN_TCP_MARK);
	bpf_l3_csum_replace(packet, IP_CHECKSUM, word, marked, sizeof word);
	bpf_skb_store_bytes(packet, IP_FRAGMENT, &marked, sizeof marked, 0);
	return PASS_ON;
}
