AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: "bulk-users: PUT /users on Lambda and DynamoDB"

Parameters:
  AuthIssuer:
    Type: String
    MinLength: 1
    Description: The iss that tokens must carry.
  AuthAudience:
    Type: String
    MinLength: 1
    Description: The aud that tokens must carry, or for Cognito the app client's id.
  AuthJwks:
    Type: String
    Default: ""
    Description: The issuer's key set as JSON, or its https URL. Leave it empty for OIDC discovery.
  AuthRole:
    Type: String
    Default: UserAdmin
    MinLength: 1
    Description: The role, group, permission or scope that may update users.
  MaxAccessChanges:
    Type: String
    Default: ""
    AllowedPattern: "^[0-9]{0,9}$"
    ConstraintDescription: must be a whole number, or empty for no limit
    Description: A request that would change the access of more users than this is held. Empty is no limit.
  LogRetentionDays:
    Type: Number
    Default: 400
    Description: The function's log is the audit trail, so the default outlasts a financial year.

Resources:
  UpdateUsers:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update-users
    Properties:
      CodeUri: .
      Handler: bootstrap
      Runtime: provided.al2023
      Architectures: [x86_64]
      # Chosen for its CPU, 0.58 of a core: the function needs under 128 MB. See docs/performance.md.
      MemorySize: 1024
      # Under the gateway's 29 or 30 s. The handler stops work at 25 s and answers.
      Timeout: 28
      LoggingConfig:
        LogGroup: !Ref FunctionLog
      Environment:
        Variables:
          TABLE_NAME: !Ref Table
          AUTH_ISSUER: !Ref AuthIssuer
          AUTH_AUDIENCE: !Ref AuthAudience
          AUTH_JWKS: !Ref AuthJwks
          AUTH_ROLE: !Ref AuthRole
          MAX_ACCESS_CHANGES: !Ref MaxAccessChanges
          # Empty counts as unset. It is declared so that sam local can override it.
          AWS_ENDPOINT_URL_DYNAMODB: ""
      Policies:
        - Statement:
            - Effect: Allow
              Resource: !GetAtt Table.Arn
              Action:
                - dynamodb:BatchGetItem
                - dynamodb:PartiQLUpdate
                # A transaction is authorized by the actions inside it.
                - dynamodb:DeleteItem
                - dynamodb:PutItem
                - dynamodb:UpdateItem
      Events:
        PutUsers:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PUT
            Path: /users
        # Lets the function give its own 404 and 405.
        EverythingElse:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      # One request can carry 1000 writes, so a few a second already fill a new table's capacity.
      DefaultRouteSettings:
        ThrottlingRateLimit: 10
        ThrottlingBurstLimit: 20
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLog.Arn
        Format: >-
          {"gatewayRequestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp",
          "route":"$context.routeKey","status":"$context.status","latencyMs":"$context.responseLatency",
          "error":"$context.integrationErrorMessage"}

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - AttributeName: pk
          AttributeType: S
      KeySchema:
        - AttributeName: pk
          KeyType: HASH
      SSESpecification:
        SSEEnabled: true
      PointInTimeRecoverySpecification:
        PointInTimeRecoveryEnabled: true

  FunctionLog:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLog:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

Outputs:
  Url:
    Description: Where to send PUT requests.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/users
  TableName:
    Description: For usersctl --table.
    Value: !Ref Table
