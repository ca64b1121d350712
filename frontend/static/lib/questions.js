// The questions that people come with. Those with no address of their own start from data, typed in this `layout`.

export const QUESTIONS = [
  {
    name: "life",
    question: "What is the life at use conditions?",
    gives: "B10, mean life or reliability, with limits that hold with few failures.",
    needs: "Give each unit's time, whether it failed, and its stress. You will be asked for the use condition next.",
    layout: "stress",
  },
  {
    name: "target",
    question: "Does it meet the target?",
    gives: "Met or not shown, at your confidence, with the margin.",
    needs: "Give each unit's time, whether it failed, and its stress. You will be asked for the target next.",
    layout: "stress",
  },
  {
    name: "groups",
    question: "Which supplier is better?",
    gives: "The ratio of two groups' lives, with its limits and a test.",
    needs: "Give each unit's time, whether it failed, and its supplier, material or lot.",
    layout: "groups",
  },
  {
    name: "claim",
    question: "What failure rate can I claim?",
    gives: "FIT at use from a test with few failures or none. No file needed.",
    address: "/claim",
  },
  {
    name: "units",
    question: "How many units must I test, and for how long?",
    gives: "The test that demonstrates a reliability, or the one that measures it best.",
    address: "/plan?kind=demonstration",
  },
];
