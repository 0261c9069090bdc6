/**
 * What one guest's pipeline did. A result has these among the guest's counters, and with them
 * `flowsOpen`, the flows still open at the end.
 */
export class OffloadCounters {
  /** Flows that dom0 opened. */
  flowsTracked = 0;
  /** The next three, and any for which the table was full or whose handshake dom0 did not see. */
  flowsUntracked = 0;
  /** Connections that vFlood left alone, since their program set TCP_CONGESTION. */
  flowsWithOtherAlgorithm = 0;
  /** Connections left alone, since they agreed on ECN. */
  flowsWithEcn = 0;
  /** Connections left alone, since their SYN had data. */
  flowsWithFastOpen = 0;
  /** Flows ended by silence. */
  flowsExpired = 0;
  /** Flows taken offline by an event. */
  flowsHandedBack = 0;
  /** This and the next two count packets that are not whole TCP segments. */
  nonTcpPassed = 0;
  fragmentsPassed = 0;
  malformedDropped = 0;

  /** This and the next two count changes of state (paper Figure 3). */
  vfloodToNoBuffer = 0;
  vfloodToPacketLoss = 0;
  vfloodBackToActive = 0;
  /** Segments that had to wait in dom0. */
  vfloodSegmentsBuffered = 0;
  /** The most segments that waited at once. */
  vfloodBufferPeak = 0;
  /** Segments dropped for lying beyond the guest's window, or after a gap. */
  vfloodBufferDrops = 0;
  /** dom0's answers to losses. */
  vfloodWindowReductions = 0;
  /** dom0's answers to a long silence. */
  vfloodTimeouts = 0;
  /** Times that the backstop's timer ran out. */
  vfloodBackstopTimeouts = 0;
  /** Segments repeated from dom0's own copies. */
  vfloodBackstopRepairs = 0;
  /** Segments repeated on the wire. */
  vfloodRetransmissionsSent = 0;
  /** The guest's repeats that were not needed. */
  vfloodRetransmissionsSpared = 0;
  /** Probes of a receiver's shut window. */
  vfloodWindowProbes = 0;

  /** ACKs made for the guest. */
  vsnoopEarlyAcks = 0;
  /** Those of them that rode on data. */
  vsnoopPiggybackedAcks = 0;
  /** The guest's own ACKs that were dropped. */
  vsnoopAcksSuppressed = 0;
  /** This and the next two count changes of state. */
  vsnoopToOutOfOrder = 0;
  vsnoopToNoBuffer = 0;
  vsnoopBackToActive = 0;
  /** The most segments kept at once. */
  vsnoopBufferPeak = 0;
  /** Segments given to the guest again. */
  vsnoopRedeliveries = 0;
  /** Acknowledged bytes that an RST discarded. */
  vsnoopBytesDiscarded = 0;

  /** Messages to the guest module. */
  channelMessagesDown = 0;
  /** Messages from it. */
  channelMessagesUp = 0;
  /** Texts that were no message of the guest module. */
  channelMessagesInvalid = 0;
  /** Messages lost to a cut channel. They count only here. */
  channelMessagesLost = 0;
  /** This and the next two count what the guest module's BPF half reported. */
  guestFastRetransmits = 0;
  guestTimeouts = 0;
  guestRecoveries = 0;
}
