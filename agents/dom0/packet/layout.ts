/* Byte offsets: a virtio-net header (virtio 1.2 §5.1.6, little-endian), then IPv4 (RFC 791). */

const VNET_HEADER_BYTES = 10;
export const MAX_PACKET_BYTES: number = VNET_HEADER_BYTES + 65_535;

export const VNET_FLAGS = 0;
export const VNET_GSO_TYPE = 1;
export const VNET_HEADERS_LENGTH = 2;
export const VNET_GSO_SIZE = 4;
export const VNET_CHECKSUM_START = 6;
export const VNET_CHECKSUM_OFFSET = 8;
/** Marks a partial checksum: only the pseudo-header's sum, for a network card to complete. */
export const NEEDS_CHECKSUM = 1;
export const GSO_NONE = 0;

export const IP_START = 10;
export const IP_TOTAL_LENGTH = 12;
export const IP_ID = 14;
export const IP_FRAGMENT = 16;
export const IP_TTL = 18;
export const IP_PROTOCOL = 19;
export const IP_CHECKSUM = 20;
export const IP_SOURCE = 22;
export const IP_DESTINATION = 26;
export const MIN_IP_HEADER_BYTES = 20;
export const PROTOCOL_TCP = 6;
/** Where the TCP header starts if the IP header has no options. */
export const TCP_START: number = IP_START + MIN_IP_HEADER_BYTES;

/* Offsets from the start of the TCP header (RFC 9293 §3.1). */
export const TCP_SEQ = 4;
export const TCP_ACK = 8;
export const TCP_DATA_OFFSET = 12;
export const TCP_FLAGS = 13;
export const TCP_WINDOW = 14;
export const TCP_CHECKSUM = 16;
export const TCP_URGENT_POINTER = 18;
export const MIN_TCP_HEADER_BYTES = 20;

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;
export const URG = 0x20;
export const CWR = 0x80;

export const OPTION_END = 0;
export const OPTION_NOP = 1;
export const OPTION_MSS = 2;
export const OPTION_WINDOW_SCALE = 3;
export const OPTION_SACK_PERMITTED = 4;
export const OPTION_SACK = 5;
export const OPTION_TIMESTAMPS = 8;
/** How most segments' options begin: two NOPs, then the timestamps option's kind and length. */
export const ALIGNED_TIMESTAMPS = 0x0101080a;
export const ALIGNED_TIMESTAMPS_BYTES = 12;
